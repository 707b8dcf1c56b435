version: v2
lint:
  use: [STANDARD, COMMENT_MESSAGE, COMMENT_ENUM, COMMENT_SERVICE, COMMENT_RPC]
  ignore_only:
    # A link is symmetric: both directions carry Frame.
    RPC_REQUEST_RESPONSE_UNIQUE: [kedge/v1/link.proto]
    RPC_REQUEST_STANDARD_NAME: [kedge/v1/link.proto]
    RPC_RESPONSE_STANDARD_NAME: [kedge/v1/link.proto]
breaking:
  use: [FILE]
