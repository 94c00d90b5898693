import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { ObjectRef, StoredObject } from '../../catalog/model.ts';
import { essenceOf } from '../../delivery/content-type.ts';
import type { Store } from '../../store/store.ts';

/** Not SVG, which can hold script. */
const PICTURE_TYPES = new Set(['image/png', 'image/jpeg', 'image/gif', 'image/webp', 'image/avif']);
/** There are no thumbnails: the grid shows the pictures themselves. */
const MAX_PREVIEW_BYTES = 16 * 2 ** 20;

export function hasPreview(object: StoredObject): boolean {
  return pictureType(object) !== undefined && object.content.size <= MAX_PREVIEW_BYTES;
}

/** Whatever is not a plain picture is a download, so that nothing stored can run in the console's origin. */
export async function sendContent(store: Store, ref: ObjectRef, response: ServerResponse): Promise<void> {
  const object = store.objects.require(ref);
  const type = pictureType(object);
  const chunks = store.contents.read(object.content);
  try {
    // Until the first chunk is in hand, a fault of the node can still be answered as one.
    const first = await chunks.next();
    response.writeHead(200, {
      'content-type': type ?? 'application/octet-stream',
      'content-disposition': type ? 'inline' : 'attachment',
      'content-length': object.content.size,
    });
    if (!first.done) response.write(first.value);
    await pipeline(chunks, response);
  } finally {
    await chunks.return(undefined);
  }
}

function pictureType({ description }: StoredObject): string | undefined {
  const type = essenceOf(description.headers['content-type'] ?? '');
  return PICTURE_TYPES.has(type) ? type : undefined;
}
