import type { IpExtraction, Settings } from '../config/settings.ts';
import { type ClientAddresses, extractionsFor, type RequestOrigin } from '../delivery/client-address.ts';
import type { S3Response } from '../s3/response.ts';
import { jsonResponse } from './health.ts';

/** No bucket can have this name. Only the root key gets an answer. */
export const ECHO_PATH = '/_pinbridge/echo';

/** What the server made of a request, for `pinbridge doctor`. */
export interface Echo {
  storeId: string;
  peer: string | undefined;
  isPeerTrusted: boolean;
  client: string | undefined;
  isClientPublic: boolean;
  ipExtraction: IpExtraction;
  /** Those whose header the request had. */
  possibleExtractions: IpExtraction[];
}

export function echo(origin: RequestOrigin, clients: ClientAddresses, settings: Settings, storeId: string): S3Response {
  return jsonResponse(200, {
    storeId,
    peer: origin.peer,
    isPeerTrusted: clients.isTrustedProxy(origin.peer),
    client: clients.addressOf(origin),
    isClientPublic: clients.isPublic(origin),
    ipExtraction: settings.ipExtraction,
    possibleExtractions: extractionsFor(origin),
  } satisfies Echo);
}
