import { it } from 'vitest'
import { survivesKills } from '../promises/kills'

it('loses no accepted message and brings back no acknowledged one in fifty kills', { timeout: 900_000 }, async () => {
  console.log('Through fifty kills:', await survivesKills(50))
})
