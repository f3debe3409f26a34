import { checkText } from '../checks'
import { MessageBoxError } from '../errors'
import { isObject, textOr } from '../json'
import type { DeviceRegistrationParams, DeviceRegistrationResponse, RegisteredDevice } from '../types/devices'
import type { Server } from './server'

const PLATFORMS = ['ios', 'android', 'web']

export async function registerDevice(
  server: Server,
  { fcmToken, deviceId, platform }: DeviceRegistrationParams,
): Promise<DeviceRegistrationResponse> {
  if (platform != null && !PLATFORMS.includes(platform)) {
    throw new MessageBoxError('ERR_INVALID_PLATFORM', `platform must be one of ${PLATFORMS.join(', ')}.`)
  }
  const request = { fcmToken: checkToken(fcmToken), deviceId: deviceId?.trim(), platform: platform ?? undefined }
  const { body } = await server.post('/registerDevice', request)
  return { status: 'success', message: textOr(body.message, ''), deviceId: Number(body.deviceId) }
}

export async function unregisterDevice(server: Server, fcmToken: string): Promise<void> {
  await server.post('/unregisterDevice', { fcmToken: checkToken(fcmToken) })
}

export async function listDevices(server: Server): Promise<RegisteredDevice[]> {
  const { devices } = (await server.get('/devices', {})).body
  if (!Array.isArray(devices) || !devices.every(isObject)) throw server.badResponse('a list of devices')
  return devices as unknown as RegisteredDevice[]
}

function checkToken(fcmToken: string): string {
  return checkText(fcmToken, 'fcmToken', 'ERR_INVALID_FCM_TOKEN').trim()
}
