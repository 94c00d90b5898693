import { invalidArgument, notImplemented, S3Error } from './errors.ts';
import type { Operation, Scope } from './operation.ts';
import type { Fields, S3Request } from './request.ts';
import { OPERATIONS } from './table.ts';

/** AWS's sub-resources, whether we have them or not. A request for one is never taken for a plain read or write. */
const AWS_SUBRESOURCES = `
  abac accelerate acl analytics attributes cors delete encryption intelligent-tiering inventory legal-hold lifecycle
  location logging metadataConfiguration metadataInventoryTable metadataJournalTable metadataTable metrics notification
  object-lock ownershipControls policy policyStatus publicAccessBlock renameObject replication requestPayment restore
  retention select session tagging torrent uploadId uploads versioning versions website`;

const SUBRESOURCES: ReadonlySet<string> = new Set([
  ...AWS_SUBRESOURCES.trim().split(/\s+/),
  ...OPERATIONS.flatMap(({ subresource }) => subresource ?? []),
]);

/** What signers and SDKs add to any URL. boto3's V2 presigner also copies the headers that it signs. */
const HARMLESS_PARAMETER = /^(?:x-id|x-amz-.*|awsaccesskeyid|signature|expires|content-type|content-md5|name)$/i;

const ROUTES = new Map<string, Operation[]>();
for (const operation of OPERATIONS) {
  const route = routeOf(operation.method, scopeInUrl(operation), operation.subresource);
  const rivals = ROUTES.get(route) ?? [];
  ROUTES.set(route, operation.header === undefined ? [...rivals, operation] : [operation, ...rivals]);
}

export function resolveOperation(
  { method, query, headers }: Pick<S3Request, 'method' | 'query' | 'headers'>,
  scope: Scope,
): Operation {
  const subresource = subresourceIn(query);
  const operation = ROUTES.get(routeOf(method, scope, subresource))?.find(
    ({ header }) => header === undefined || headers.has(header),
  );
  if (!operation) throw noOperation(method, scope, subresource);
  if (method !== 'GET' && method !== 'HEAD') refuseUnknownParameters(operation, query);
  return operation;
}

function scopeInUrl({ isForm, scope }: Operation): Scope {
  return isForm ? 'bucket' : scope;
}

function routeOf(method: string, scope: Scope, subresource = ''): string {
  return `${method} ${scope} ${subresource}`;
}

function subresourceIn(query: Fields): string | undefined {
  let found: string | undefined;
  for (const name of query.keys()) {
    if (!SUBRESOURCES.has(name)) continue;
    if (found) throw invalidArgument('ResourceType', found, `Conflicting query string parameters: ${found}, ${name}`);
    found = name;
  }
  return found;
}

/** A sub-resource that AWS adds tomorrow must not overwrite or delete the object that it is about. */
function refuseUnknownParameters({ subresource, parameters, method }: Operation, query: Fields): void {
  for (const name of query.keys()) {
    if (name === subresource || parameters?.includes(name) || HARMLESS_PARAMETER.test(name)) continue;
    throw notImplemented(`the query parameter "${name}" on this ${method}`);
  }
}

function noOperation(method: string, scope: Scope, subresource: string | undefined): S3Error {
  if (subresource !== undefined) return notImplemented(`${method} ?${subresource} on this resource`);
  const allowed = OPERATIONS.filter((row) => scopeInUrl(row) === scope && row.subresource === undefined);
  return new S3Error('MethodNotAllowed', 'The specified method is not allowed against this resource.', {
    fields: { Method: method, ResourceType: scope.toUpperCase() },
    headers: { allow: [...new Set(allowed.map((row) => row.method))].join(', ') },
  });
}
