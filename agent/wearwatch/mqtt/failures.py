"""Why a broker cannot be used, in words that say what to fix."""

import socket
import ssl

from paho.mqtt.reasoncodes import ReasonCode

# From the MQTT 5 specification, 2.4. paho maps the codes of 3.1.1 on to these.
UNSUPPORTED_VERSION, BAD_CLIENT_ID, BAD_PASSWORD, NOT_AUTHORIZED = 0x84, 0x85, 0x86, 0x87
TAKEN_OVER, QUOTA_EXCEEDED = 0x8E, 0x97
NO_RETAIN, NO_SUCH_QOS = 0x9A, 0x9B
# OpenSSL's X509_V_ERR codes.
NOT_YET_VALID, EXPIRED, WRONG_NAME, WRONG_ADDRESS = 9, 10, 62, 64

NO_ANSWER = "it does not answer. Check the broker, the network and any firewall"


class BrokerError(Exception):
    """The connection could not be made, or has ended. The message gives the cause."""


class HungUp(BrokerError):
    """The broker ended the connection, perhaps because of what it was sent."""


class Ignored(BrokerError):
    """The broker took the connection, and does not answer on it."""


class Unsupported(BrokerError):
    """The broker refused a will that is retained, or of QoS 1."""

    def __init__(self, reason: ReasonCode) -> None:
        super().__init__(f"it refused the connection ({reason})")
        self.lacks_retain = reason.value == NO_RETAIN


def explain_refusal(reason: ReasonCode) -> BrokerError:
    if reason.value in (NO_RETAIN, NO_SUCH_QOS):
        return Unsupported(reason)
    if reason.value == UNSUPPORTED_VERSION:
        return HungUp("it does not speak this version of MQTT. Check `protocol`")
    if reason.value in (BAD_PASSWORD, NOT_AUTHORIZED):
        return BrokerError(
            f"it refused the login ({reason}). Check `username`, the password, and that the "
            "account is authorized"
        )
    advice = ". Set `client_id` to one that it takes" if reason.value == BAD_CLIENT_ID else ""
    return BrokerError(f"it refused the connection ({reason}){advice}")


def explain_disconnect(reason: ReasonCode) -> BrokerError:
    if reason.value == TAKEN_OVER:
        return BrokerError("another client took over this client id. Give each its own `gateway`")
    kind = BrokerError if reason.value == QUOTA_EXCEEDED else HungUp
    return kind(f"it ended the connection ({reason})")


def _explain_certificate(error: ssl.SSLCertVerificationError) -> str:
    if error.verify_code == EXPIRED:
        return "its TLS certificate has expired. Renew it, or check this gateway's clock"
    if error.verify_code == NOT_YET_VALID:
        return "its TLS certificate is not yet valid. Check this gateway's clock"
    if error.verify_code in (WRONG_NAME, WRONG_ADDRESS):
        return "its TLS certificate is for another host name. Set `host` to the name in it"
    return (
        f"its TLS certificate is not trusted ({error.verify_message}). "
        "Set `tls.ca_file` to the authority that signed it"
    )


def explain_socket_error(error: OSError) -> BrokerError:
    if isinstance(error, ssl.SSLCertVerificationError):
        return BrokerError(_explain_certificate(error))
    closed = ssl.SSLEOFError, ssl.SSLZeroReturnError, ConnectionResetError, BrokenPipeError
    if isinstance(error, closed):
        return HungUp("it closed the connection")
    if isinstance(error, ssl.SSLError):
        reason = str(getattr(error, "reason", None) or error).lower().replace("_", " ")
        if "alert" in reason and ("certificate" in reason or "unknown ca" in reason):
            return BrokerError(
                f"it wants a valid client certificate ({reason}). "
                "Check `tls.cert_file` and `tls.key_file`"
            )
        return BrokerError(f"TLS failed ({reason}). Check that this port speaks TLS")
    if isinstance(error, socket.gaierror):
        return BrokerError(f"its name cannot be resolved ({error.strerror}). Check `host` and DNS")
    if isinstance(error, ConnectionRefusedError):
        return BrokerError("the connection was refused. Check that it runs, and `host` and `port`")
    if isinstance(error, TimeoutError):
        return BrokerError(NO_ANSWER)
    return BrokerError(f"it cannot be reached ({error.strerror or error}). Check the network")
