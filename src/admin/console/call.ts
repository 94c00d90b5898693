import type { IncomingMessage } from 'node:http';
import type { ObjectRef } from '../../catalog/model.ts';
import type { Bridge } from '../bridge.ts';
import type { Input } from './http.ts';
import type { Calls } from './protocol.ts';
import type { Session } from './sessions.ts';

/** One request of a signed-in page. */
export interface Call extends Bridge {
  input: Input;
  request: IncomingMessage;
  session: Session;
}

export type Handlers<Names extends keyof Calls> = {
  [Name in Names]: (call: Call) => Calls[Name][1] | Promise<Calls[Name][1]>;
};

export function objectRef(input: Input): ObjectRef {
  return { bucket: input.text('bucket'), key: input.text('key') };
}
