import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm'

/** A device is an identity and a token, so two identities may share a token. */
@Entity('devices')
export class DeviceEntity {
  @PrimaryGeneratedColumn()
  id!: number

  @Column('text', { name: 'identity_key' })
  identityKey!: string

  @Column('text', { name: 'fcm_token' })
  fcmToken!: string

  /** The app's own name for the device. */
  @Column('text', { name: 'device_id', nullable: true })
  deviceId!: string | null

  @Column('text', { nullable: true })
  platform!: string | null

  /** False once FCM has disowned the token. */
  @Column('boolean')
  active!: boolean

  @Column('bigint', { name: 'created_at' })
  createdAt!: number

  @Column('bigint', { name: 'updated_at' })
  updatedAt!: number

  @Column('bigint', { name: 'last_used', nullable: true })
  lastUsed!: number | null
}
