import { setImmediate as nextTurn } from 'node:timers/promises';
import { Busboy, type BusboyInstance } from '@fastify/busboy';
import { AccessError } from '../errors.ts';

/** Everything in a form but its file: fields, framing and whatever follows. AWS allows 20 KB. */
const MAX_FORM_BYTES = 64 * 1024;

export interface Form {
  /** Those before the file, by lower-case name. As on AWS, later ones are ignored. */
  readonly fields: ReadonlyMap<string, string>;
  readonly filename: string;
  /** Readable once. It ends without an error only if the whole form arrived. */
  readonly file: AsyncIterable<Buffer>;
}

/** Reads a `multipart/form-data` body as far as the start of its file. */
export async function openForm(contentType: string, body: AsyncIterable<Buffer>): Promise<Form> {
  const reader = new FormReader(contentType, body[Symbol.asyncIterator]());
  while (reader.filename === undefined) {
    if (!(await reader.advance())) throw notOneFile();
  }
  return { fields: reader.fields, filename: reader.filename, file: reader.file() };
}

/** The fields with the file's name for each `${filename}`. The limit holds here too, since the two lengths multiply. */
export function fillInFilename({ fields, filename }: Form): Map<string, string> {
  let added = 0;
  const name = (): string => {
    added += filename.length;
    if (added > MAX_FORM_BYTES) throw tooLarge();
    return filename;
  };
  return new Map([...fields].map(([field, value]) => [field, value.replace(/\$\{filename\}/g, name)]));
}

/** Gives the parser one chunk at a time, and only when the last has been used up, so memory is bounded. */
class FormReader {
  readonly fields = new Map<string, string>();
  filename: string | undefined;
  private readonly parser: BusboyInstance;
  private readonly pieces: Buffer[] = [];
  private otherBytes = 0;
  private isFinished = false;
  private fault: AccessError | undefined;

  constructor(
    contentType: string,
    private readonly body: AsyncIterator<Buffer>,
  ) {
    try {
      this.parser = new Busboy({
        headers: { 'content-type': contentType },
        // Some clients give every field a file name, and some give the file none.
        isPartAFile: (name) => name?.toLowerCase() === 'file',
        limits: { files: 1 },
      });
    } catch {
      throw malformed();
    }
    this.parser.on('field', (name, value) => this.addField(name, value));
    this.parser.on('file', (_name, stream, filename) => {
      this.filename = filename ?? '';
      stream.on('data', (piece: Buffer) => this.addPiece(piece));
      stream.on('error', () => this.fail(malformed()));
    });
    this.parser.on('filesLimit', () => this.fail(notOneFile()));
    this.parser.on('error', () => this.fail(malformed()));
    this.parser.on('finish', () => {
      this.isFinished = true;
    });
  }

  /** Parses the next chunk, and says whether there was one. */
  async advance(): Promise<boolean> {
    const next = await this.body.next();
    if (next.done) this.parser.end();
    else {
      this.otherBytes += next.value.length;
      this.parser.write(next.value);
    }
    // The parser's events come some ticks after the bytes that cause them.
    await nextTurn();
    if (this.otherBytes > MAX_FORM_BYTES) throw tooLarge();
    if (this.fault) throw this.fault;
    if (next.done && !this.isFinished) throw malformed();
    return !next.done;
  }

  async *file(): AsyncGenerator<Buffer> {
    do yield* this.pieces.splice(0);
    while (await this.advance());
    yield* this.pieces.splice(0);
  }

  private addField(name: string | undefined, value: string): void {
    if (this.filename !== undefined || name === undefined) return;
    const lowerCase = name.toLowerCase();
    if (this.fields.has(lowerCase)) {
      this.fail(new AccessError('InvalidArgument', `The field ${lowerCase} may be given only once.`));
    }
    this.fields.set(lowerCase, value);
  }

  private addPiece(piece: Buffer): void {
    this.otherBytes -= piece.length;
    // A copy, because the piece may lie in a buffer that the parser uses again.
    this.pieces.push(Buffer.from(piece));
  }

  private fail(fault: AccessError): void {
    this.fault ??= fault;
  }
}

function tooLarge(): AccessError {
  return new AccessError(
    'MaxPostPreDataLengthExceededError',
    `Your POST request fields were too large. Apart from its file, a form may have ${MAX_FORM_BYTES} bytes.`,
  );
}

function malformed(): AccessError {
  return new AccessError(
    'MalformedPOSTRequest',
    'The body of your POST request is not well-formed multipart/form-data.',
  );
}

function notOneFile(): AccessError {
  return new AccessError('InvalidArgument', 'POST requires exactly one file upload per request, in the field "file".', {
    fields: { ArgumentName: 'file' },
  });
}
