/** The owner id of the root key, and of everything that it creates. */
export const ROOT_OWNER = 'root';

/** Who is asking, once their credentials have been checked. `id` is the owner id of what they create. */
export type Caller =
  { readonly kind: 'root'; readonly id: string } | { readonly kind: 'anonymous'; readonly id: string };

export const ROOT_CALLER: Caller = { kind: 'root', id: ROOT_OWNER };
export const ANONYMOUS_CALLER: Caller = { kind: 'anonymous', id: 'anonymous' };
