/** For a slow pure function that is mostly asked the same thing twice in a row, as those of the current second are. */
export function keepingLastResult<Input, Result>(compute: (input: Input) => Result): (input: Input) => Result {
  let last: { input: Input; result: Result } | undefined;
  return (input) => {
    if (last === undefined || last.input !== input) last = { input, result: compute(input) };
    return last.result;
  };
}
