import { Column, Entity, PrimaryColumn } from 'typeorm'

/** Stands in the `sender` column where a row is about all senders. */
export const ALL_SENDERS = ''

@Entity('permissions')
export class PermissionEntity {
  @PrimaryColumn('text')
  recipient!: string

  @PrimaryColumn('text', { name: 'message_box' })
  messageBox!: string

  @PrimaryColumn('text')
  sender!: string

  @Column('bigint', { name: 'recipient_fee' })
  recipientFee!: number

  @Column('bigint', { name: 'created_at' })
  createdAt!: number

  @Column('bigint', { name: 'updated_at' })
  updatedAt!: number
}
