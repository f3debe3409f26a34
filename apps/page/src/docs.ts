import { HOST } from './dom'

declare function SwaggerUIBundle(options: object): void

// The viewer cannot sign a request, so it offers to send none. Its validator is a public host.
SwaggerUIBundle({ url: `${HOST}/openapi.json`, dom_id: '#viewer', supportedSubmitMethods: [], validatorUrl: null })
