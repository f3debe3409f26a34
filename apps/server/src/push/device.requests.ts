import { z } from 'zod'
import { name, orRefuse } from '../common/validation'

/** FCM's tokens are about 160 characters. PostgreSQL cannot index much more than this. */
const fcmToken = name('fcmToken', 2048, 'ERR_INVALID_FCM_TOKEN').transform((token) => token.trim())
const blankAsAbsent = (value: unknown): unknown => (value === '' ? undefined : value)

export const DEVICE_REQUESTS = {
  register: z.object(
    {
      fcmToken,
      deviceId: z.preprocess(blankAsAbsent, name('deviceId', 256, 'ERR_INVALID_REQUEST').nullish()),
      platform: z.preprocess(
        blankAsAbsent,
        z.enum(['ios', 'android', 'web'], orRefuse('ERR_INVALID_PLATFORM')).nullish(),
      ),
    },
    orRefuse('ERR_INVALID_FCM_TOKEN'),
  ),
  unregister: z.object({ fcmToken }, orRefuse('ERR_INVALID_FCM_TOKEN')),
}

export type Registration = z.output<typeof DEVICE_REQUESTS.register>
