import { describeSettings } from '../../config/load.ts';
import type { Settings } from '../../config/settings.ts';

export function config(settings: Settings): void {
  console.log(describeSettings(settings).join('\n'));
}
