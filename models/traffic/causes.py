"""Why a frame is lost or a message is dropped. Results use the names, and rules use their numbers."""

CAUSES = (
    "too_weak",
    "interference",
    "no_demodulator",
    "gateway_sending",
    "not_listening",
    "queue_full",
    "device_dead",
    "too_large",
    "cancellation_failed",
    "device_left",
    "buffer_full",
    "aggregator_down",
    "access_failed",
    "block_error",
    "receiver_down",
    "sender_down",
    "not_forwarded",
    "erased",
    "channel_busy",
)
(
    TOO_WEAK,
    INTERFERENCE,
    NO_DEMODULATOR,
    GATEWAY_SENDING,
    NOT_LISTENING,
    QUEUE_FULL,
    DEVICE_DEAD,
    TOO_LARGE,
    CANCELLATION_FAILED,
    DEVICE_LEFT,
    BUFFER_FULL,
    AGGREGATOR_DOWN,
    ACCESS_FAILED,
    BLOCK_ERROR,
    RECEIVER_DOWN,
    SENDER_DOWN,
    NOT_FORWARDED,
    ERASED,
    CHANNEL_BUSY,
) = range(len(CAUSES))
RECEIVED = -1
PENDING = -2
"""The outcome of a message that is neither delivered nor dropped."""
