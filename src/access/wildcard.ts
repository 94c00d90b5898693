/**
 * Whether `text` fits a pattern in which `*` is any run of characters and `?` any one. Only the latest `*` is ever
 * tried again, so the work is at most the product of the lengths. A regular expression's can be exponential.
 */
export function matchesWildcard(pattern: string, text: string): boolean {
  let inPattern = 0;
  let inText = 0;
  let afterStar = -1;
  let starEnd = 0;
  while (inText < text.length) {
    const wanted = pattern[inPattern];
    if (wanted === '*') {
      afterStar = ++inPattern;
      if (afterStar === pattern.length) return true;
      starEnd = inText;
    } else if (wanted === '?' || wanted === text[inText]) {
      inPattern++;
      inText += wanted === '?' ? widthAt(text, inText) : 1;
    } else if (afterStar >= 0) {
      starEnd += widthAt(text, starEnd);
      inPattern = afterStar;
      inText = starEnd;
    } else return false;
  }
  while (pattern[inPattern] === '*') inPattern++;
  return inPattern === pattern.length;
}

function widthAt(text: string, index: number): number {
  return (text.codePointAt(index) ?? 0) > 0xffff ? 2 : 1;
}
