import { isUtf8 } from 'node:buffer';
import { SaxesParser } from 'saxes';
import { invalidArgument, S3Error } from '../errors.ts';

/** Room for the largest honest document: 10,000 parts, each with a number, an ETag and a checksum. */
export const MAX_XML_BYTES = 4 * 2 ** 20;
const MAX_ELEMENTS = 60_000;
/** S3's deepest documents have six levels. */
const MAX_DEPTH = 16;

export interface XmlElement {
  /** Without a namespace prefix. Clients differ on namespaces, so none is checked. */
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly children: XmlElement[];
  /** Not trimmed: a key may begin or end with a space. */
  text: string;
}

export function parseXml(bytes: Buffer, rootName: string): XmlElement {
  if (!isUtf8(bytes)) throw malformedXml('It must be UTF-8.');
  const top: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const open = [top];
  let count = 0;
  const addText = (text: string): void => {
    (open.at(-1) ?? top).text += text;
  };

  const parser = new SaxesParser();
  parser.on('error', ({ message }) => {
    throw malformedXml(`At ${message}`);
  });
  parser.on('doctype', () => {
    throw malformedXml('A DOCTYPE is not allowed.');
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (++count > MAX_ELEMENTS) throw malformedXml(`It may have ${MAX_ELEMENTS} elements at most.`);
    if (open.length > MAX_DEPTH) throw malformedXml(`It may have ${MAX_DEPTH} levels at most.`);
    const opened: XmlElement = { name: name.slice(name.indexOf(':') + 1), attributes, children: [], text: '' };
    open.at(-1)?.children.push(opened);
    open.push(opened);
  });
  parser.on('closetag', () => open.pop());
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.write(bytes.toString().trimStart()).close();

  const [root] = top.children;
  if (root?.name !== rootName) throw malformedXml(`Its root must be ${rootName}.`);
  return root;
}

export function childrenNamed(parent: XmlElement, name: string): XmlElement[] {
  return parent.children.filter((child) => child.name === name);
}

/** The child of that name, which may appear once at most. */
export function childNamed(parent: XmlElement, name: string): XmlElement | undefined {
  const [child, another] = childrenNamed(parent, name);
  if (another) throw malformedXml(`${parent.name} may have only one ${name}.`);
  return child;
}

export function requireChild(parent: XmlElement, name: string): XmlElement {
  const child = childNamed(parent, name);
  if (!child) throw malformedXml(`Each ${parent.name} needs its ${name}.`);
  return child;
}

export function textOf(parent: XmlElement, name: string): string | undefined {
  const child = childNamed(parent, name);
  if (child?.children.length) throw malformedXml(`${name} may hold only text.`);
  return child?.text;
}

export function requireText(parent: XmlElement, name: string): string {
  const text = textOf(parent, name);
  if (!text) throw malformedXml(`Each ${parent.name} needs its ${name}.`);
  return text;
}

export function integerOf(parent: XmlElement, name: string): number | undefined {
  const text = textOf(parent, name)?.trim();
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw /^-\d+$/.test(text)
    ? invalidArgument(name, text, `${name} cannot be negative.`)
    : malformedXml(`${name} must be an integer.`);
}

export function requireOnly(parent: XmlElement, names: readonly string[]): void {
  const stranger = parent.children.find(({ name }) => !names.includes(name));
  if (stranger) throw malformedXml(`${stranger.name} has no place in ${parent.name}.`);
}

export function malformedXml(detail: string): S3Error {
  return new S3Error(
    'MalformedXML',
    `The XML you provided was not well-formed or did not validate against our published schema. ${detail}`,
  );
}
