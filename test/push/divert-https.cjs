// Sends every HTTPS request, as plain HTTP, to the loopback port in FCM_MOCK_PORT. firebase-admin's hosts are fixed.
const { Agent } = process.getBuiltinModule('node:https')
const { connect } = process.getBuiltinModule('node:net')

Agent.prototype.createConnection = () => connect(Number(process.env.FCM_MOCK_PORT), '127.0.0.1')
