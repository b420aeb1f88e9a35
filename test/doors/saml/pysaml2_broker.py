"""A broker built on pysaml2. Each line of input is a step with its settings, as JSON, and gets a line of JSON."""
import base64
import json
import logging
import sys

from saml2 import BINDING_HTTP_POST, ExtensionElement, saml, samlp, xmldsig
from saml2.client import Saml2Client
from saml2.config import SPConfig
from saml2.metadata import entity_descriptor

FTN = "http://ftn.ficora.fi/2017/req_ext"
HETU = "urn:oid:1.2.246.21"

# A refusal is given as the answer, so the library need not print it too.
logging.disable()


def configure(given):
    return SPConfig().load(
        {
            "entityid": given["entityId"],
            "key_file": given["signingKey"],
            "cert_file": given["signingCertificate"],
            "encryption_keypairs": [
                {"key_file": given["encryptionKey"], "cert_file": given["encryptionCertificate"]}
            ],
            "metadata": {"local": [given["providerMetadata"]]},
            "allow_unknown_attributes": True,
            "accepted_time_diff": 15,
            "service": {
                "sp": {
                    "endpoints": {"assertion_consumer_service": [(given["consumerUrl"], BINDING_HTTP_POST)]},
                    "authn_requests_signed": True,
                    "want_response_signed": True,
                    "want_assertions_signed": given["wantsAssertionsSigned"],
                    "name_id_policy_format": saml.NAMEID_FORMAT_TRANSIENT,
                    "signing_algorithm": xmldsig.SIG_RSA_SHA256,
                    "digest_algorithm": xmldsig.DIGEST_SHA256,
                    "force_authn": True,
                }
            },
        }
    )


def start(config, given):
    name = ExtensionElement("spname", FTN, text="Käärmekauppa & Co")
    request_id, message = Saml2Client(config).prepare_for_authenticate(
        binding=given["binding"],
        relay_state=given["relayState"],
        requested_authn_context=samlp.RequestedAuthnContext(
            authn_context_class_ref=[saml.AuthnContextClassRef(text=given["level"])], comparison="exact"
        ),
        extensions=samlp.Extensions(extension_elements=[ExtensionElement("ftn", FTN, children=[name])]),
    )
    return {
        "metadata": str(entity_descriptor(config)),
        "id": request_id,
        "location": dict(message["headers"]).get("Location"),
        "page": message["data"],
    }


def require(condition, fault):
    if not condition:
        raise ValueError(fault)


def finish(config, given):
    response = Saml2Client(config).parse_authn_request_response(
        given["response"], BINDING_HTTP_POST, outstanding={given["id"]: "/"}
    )
    level = response.authn_info()[0][0]
    statement = response.assertion.attribute_statement[0]
    attributes = {each.name: each.attribute_value[0].text for each in statement.attribute}
    received = samlp.response_from_string(base64.b64decode(given["response"]))

    # pysaml2 does not make these four checks.
    require(given["returnedRelayState"] == given["relayState"], "The RelayState belongs to another request.")
    require(not received.assertion, "The assertion was not encrypted.")
    require(level == given["level"], "The level is not the one that was asked for.")
    require(attributes.get(HETU), "The identity is missing.")
    return {"level": level, "attributes": attributes}


for line in sys.stdin:
    settings = json.loads(line)
    step = {"start": start, "finish": finish}[settings["step"]]
    try:
        result = step(configure(settings), settings)
    except Exception as error:
        result = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(result), flush=True)
