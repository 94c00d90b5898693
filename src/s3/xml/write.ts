/** Markup whose text is already escaped. The brand keeps a client's string from being passed off as it. */
export type Xml = string & { readonly brand: 'Xml' };

export const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';

export const NOTHING = '' as Xml;

/** Control characters become references, as on AWS. A parser would otherwise turn a key's CR into LF. */
const SPECIAL = /[&<>"\p{Cc}]/gu;
/** Most text is plain ASCII, which is found out several times as quickly. */
const PLAIN = /^[\w ./:-]*$/;
const ENTITIES: Readonly<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** An element with text in it, or nothing if there is no value. */
export function element(name: string, value: string | number | boolean | undefined): Xml {
  if (value === undefined) return NOTHING;
  return `<${name}>${typeof value === 'string' ? escapeText(value) : value}</${name}>` as Xml;
}

export function escapeText(text: string): Xml {
  return (PLAIN.test(text) ? text : text.replace(SPECIAL, escapeCharacter)) as Xml;
}

export function group(name: string, children: readonly Xml[]): Xml {
  return `<${name}>${concatenate(children)}</${name}>` as Xml;
}

export function document(root: string, children: readonly Xml[], namespace?: string): Buffer {
  const attributes = namespace === undefined ? '' : ` xmlns="${namespace}"`;
  return Buffer.from(`${DECLARATION}<${root}${attributes}>${concatenate(children)}</${root}>`);
}

/** Not `join`, which would copy the text again at each level. */
function concatenate(children: readonly Xml[]): string {
  let all = '';
  for (const child of children) all += child;
  return all;
}

function escapeCharacter(character: string): string {
  return ENTITIES[character] ?? `&#x${character.charCodeAt(0).toString(16)};`;
}
