import { it } from 'vitest'
import { survivesKills } from './kills'

it('keeps its word through three kills under load', () => survivesKills(3))
