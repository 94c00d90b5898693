import type { ObjectChecksum } from '../../catalog/model.ts';
import type { Checksum } from '../../content/checksums.ts';
import { isoSeconds } from '../../util/dates.ts';
import { element, escapeText, group, NOTHING, type Xml } from './write.ts';

/** In whole seconds, so that a listing agrees with Last-Modified. */
export function timeElement(name: string, time: number): Xml {
  return `<${name}>${isoSeconds(time)}</${name}>` as Xml;
}

export function etagElement(etag: string): Xml {
  return `<ETag>&quot;${escapeText(etag)}&quot;</ETag>` as Xml;
}

export function ownerElement(id: string, name = 'Owner'): Xml {
  return group(name, [element('ID', id), element('DisplayName', id)]);
}

export function storageClassElement(storageClass: string | null | undefined): Xml {
  return element('StorageClass', storageClass ?? 'STANDARD');
}

export function checksumElement(checksum: Checksum | undefined): Xml {
  return checksum ? element(`Checksum${checksum.algorithm}`, checksum.value) : NOTHING;
}

export function objectChecksumElements(checksum: ObjectChecksum | undefined): Xml[] {
  return [checksumElement(checksum), element('ChecksumType', checksum?.type)];
}
