/** This server, as a client names it. */
export const HOST = location.origin + (document.documentElement.dataset.prefix ?? '')

export function byId<Found extends HTMLElement = HTMLElement>(id: string): Found {
  return document.getElementById(id) as Found
}

/** Strings become text nodes, never markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<HTMLElementTagNameMap[Tag]>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties)
  made.append(...children)
  return made
}

export function showProblem(problem: unknown): void {
  byId('problem').textContent = problem instanceof Error ? problem.message : String(problem)
}
