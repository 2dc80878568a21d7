/**
 * Has V8 collect all garbage and give the free pages back, which pauses the process for some 50 ms. Loading
 * the code grows the young generation to its largest size, and Node 20 keeps it so while nothing happens.
 * Unlike a flag that caps the heap, this leaves it free to grow again under load. Never fails.
 */
export async function shrinkHeap(): Promise<void> {
  try {
    // A session within the process. No port is opened.
    const { Session } = await import('node:inspector/promises')
    const session = new Session()
    session.connect()
    await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect())
  } catch {
    // Node can be built or run without the inspector, and the memory is then merely kept.
  }
}
