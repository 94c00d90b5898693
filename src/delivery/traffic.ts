/** Object bytes that this process has delivered since it started, one way or the other. */
export const traffic = {
  bytesServed: 0,
  /** What the redirected requests asked for, and so what their redirects saved. */
  bytesRedirected: 0,
  requestsRedirected: 0,
};
