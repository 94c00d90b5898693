import type { Settings } from '../../config/settings.ts';
import { pinName } from '../../reconciler/groups.ts';
import { OperatorError } from '../../util/errors.ts';
import { parseRef } from '../arguments.ts';
import { reportOn } from '../report/object-report.ts';
import { type OutputOptions, print, printable, table } from '../report/output.ts';
import { withStore } from '../with-store.ts';

export function stat(settings: Settings, name: string, options: OutputOptions): Promise<void> {
  return withStore(settings, async (store) => {
    const object = store.objects.find(parseRef(name));
    if (!object) throw new OperatorError(`There is no object ${printable(name)}. "pinbridge ls" lists them.`);
    const { content, description } = object;
    const pin = store.catalog.forms.find(content.id, object.form)?.pin;
    const facts = {
      ...reportOn(store, object),
      pin: pin ? pinName(store.id, pin.groupId) : null,
      spooled: store.catalog.contents.isSpooled(content.id),
      etag: object.etag,
      modified: new Date(object.modifiedAt).toISOString(),
      acl: description.acl ?? null,
    };
    const { headers, metadata } = description;
    print(options, { ...facts, headers, metadata }, () => {
      const meta = Object.entries(metadata).map(([name, value]) => [`x-amz-meta-${name}`, value]);
      const rows = [...Object.entries({ ...facts, ...headers }), ...meta];
      return table(rows.map((row) => row.map((cell) => printable(String(cell ?? '-')))));
    });
  });
}
