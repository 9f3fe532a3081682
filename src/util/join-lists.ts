function commonSuffixLength(one: string, other: string): number {
  const most = Math.min(one.length, other.length);
  let length = 0;
  while (length < most && one[one.length - 1 - length] === other[other.length - 1 - length]) {
    length++;
  }
  return length;
}

/**
 * Gives, in parts, the text that `render` would give for the items of all the batches together. It
 * needs to know nothing of the format: each batch is rendered behind the last item of the one
 * before, and two texts are joined at the start of the item that they share.
 */
export async function* joinLists<Item>(
  batches: AsyncIterable<readonly Item[]>,
  render: (items: readonly Item[]) => Promise<string>,
): AsyncGenerator<string> {
  let shared: readonly Item[] = [];
  let sharedText: string | undefined;
  let start = 0;
  for await (const batch of batches) {
    if (batch.length === 0) continue;
    const text = await render([...shared, ...batch]);
    shared = batch.slice(-1);
    sharedText = await render(shared);
    const held = Math.min(commonSuffixLength(text, sharedText), text.length - start);
    yield text.slice(start, text.length - held);
    start = sharedText.length - held;
  }
  yield (sharedText ?? (await render([]))).slice(start);
}
