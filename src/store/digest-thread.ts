import { serveTask } from '../util/helper-thread.ts';
import { digest } from './digest.ts';

serveTask(digest);
