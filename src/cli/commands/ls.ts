import type { StoredObject } from '../../catalog/model.ts';
import type { Settings } from '../../config/settings.ts';
import { parseRef } from '../arguments.ts';
import { printObjects } from '../report/object-report.ts';
import type { OutputOptions } from '../report/output.ts';
import { withStore } from '../with-store.ts';

export function ls(settings: Settings, place: string | undefined, options: OutputOptions): Promise<void> {
  return withStore(settings, (store) => {
    const { bucket, key: prefix } = parseRef(place ?? '');
    const buckets = place ? [store.buckets.require(bucket)] : store.buckets.list();
    function* objects(): Generator<StoredObject> {
      for (const { name } of buckets) yield* store.objects.all(name, prefix);
    }
    return printObjects(store, objects(), options);
  });
}
