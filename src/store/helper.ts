import { HelperThread } from '../util/helper-thread.ts';
import { TASKS } from './tasks.ts';

/** One for the process. It has a thread only under load. */
export const helper = new HelperThread(TASKS, new URL('./tasks-thread.js', import.meta.url));
