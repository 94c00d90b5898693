import type { Context } from '../context.ts';

/** A store that was restored or moved to where another has FOLDER_PREFIX keeps out of that folder. */
export function mirrorFolder({ store, settings }: Pick<Context, 'store' | 'settings'>): string {
  return `/${settings.folderPrefix}${store.catalog.upkeep.isMirrorApart() ? `-${store.id}` : ''}`;
}
