export interface DeviceRegistrationParams {
  fcmToken: string
  deviceId?: string
  platform?: 'ios' | 'android' | 'web'
}

export interface DeviceRegistrationResponse {
  status: string
  message: string
  deviceId: number
}

export interface RegisteredDevice {
  id: number
  deviceId: string | null
  platform: string | null
  /** Only its last ten characters. */
  fcmToken: string
  active: boolean
  createdAt: string
  updatedAt: string
  lastUsed: string
}

export interface ListDevicesResponse {
  status: string
  devices: RegisteredDevice[]
  description?: string
}
