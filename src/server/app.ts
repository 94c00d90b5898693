import Koa from 'koa';

/** A Koa whose middleware answers by itself. Koa's own way rewrites statuses, types and lengths that S3 clients depend on. */
export class App extends Koa {
  /** Takes the place of Koa's, which also adds and removes five listeners for each request: a twentieth of a HEAD. */
  handleRequest(context: Koa.Context, middleware: (context: Koa.Context) => Promise<void>): Promise<void> {
    return middleware(context).catch((error) => context.onerror(error));
  }
}
