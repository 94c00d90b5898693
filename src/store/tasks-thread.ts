import { serveTasks } from '../util/helper-thread.ts';
import { TASKS } from './tasks.ts';

serveTasks(TASKS);
