/** How a request showed its credentials: not at all, in the URL, or in the Authorization header. */
export type Signing = 'anonymous' | 'presigned' | 'header';
