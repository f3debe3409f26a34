import { byId, showProblem } from './dom'
import { Inbox } from './inbox'
import { showServerInfo } from './server-info'
import { forgetThrowawayKey } from './throwaway-key'

/** A page on plain HTTP has no clipboard, so there the key is only selected. */
async function copy(source: HTMLElement): Promise<string> {
  try {
    await navigator.clipboard.writeText(source.textContent)
    return 'Copied'
  } catch {
    getSelection()?.selectAllChildren(source)
    return 'Selected'
  }
}

for (const button of document.querySelectorAll<HTMLButtonElement>('[data-copy]')) {
  const label = button.textContent
  button.addEventListener('click', () => {
    void copy(byId(button.dataset.copy ?? '')).then((outcome) => {
      button.textContent = outcome
      setTimeout(() => (button.textContent = label), 1500)
    })
  })
}

byId('new-key').addEventListener('click', () => {
  forgetThrowawayKey()
  location.reload()
})

showServerInfo().catch(showProblem)
new Inbox().open().catch(showProblem)
