"""Writes events with Confluent's own serializers, which register their schemas as they do for any producer.

Usage: serialize.py REGISTRY_URL prefix|header [DESCRIPTOR_SET_FILE]

It prints the records as JSON, by name. The third argument keeps the compiled Protobuf files for another serializer.
"""

import base64
import importlib
import json
import pkgutil
import sys
import tempfile
from datetime import datetime, timezone
from decimal import Decimal
from pathlib import Path

import google.type
from confluent_kafka import schema_registry as registry
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent import meta_pb2
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import api_pb2, descriptor_pb2, descriptor_pool, empty_pb2, field_mask_pb2, json_format
from google.protobuf import message_factory, struct_pb2
from grpc_tools import protoc

HERE = Path(__file__).parent
url, framing, *descriptor_set_file = sys.argv[1:]
client = registry.SchemaRegistryClient({"url": url})
settings = {
    "schema.id.serializer": getattr(registry, f"{framing}_schema_id_serializer"),
    "subject.name.strategy": registry.topic_subject_name_strategy,
}
records = {}


def send(name, serializer, event):
    headers = {}
    value = serializer(event, SerializationContext(name, MessageField.VALUE, headers))
    encode = lambda data: base64.b64encode(data).decode()
    records[name] = {"value": encode(value), "headers": {key: encode(data) for key, data in headers.items()}}


def record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": of} for key, of in fields.items()]}


def send_avro():
    place = registry.Schema(json.dumps(record("shop.Place", city="string")), "AVRO")
    client.register_schema("shop.Place", place)
    price = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    order = record(
        "shop.Order",
        coupon=["null", "string"],
        uuid="string",
        timestamp={"type": "long", "logicalType": "timestamp-micros"},
        properties={"type": "map", "values": "string"},
        items={"type": "array", "items": record("Item", sku="string", price=price)},
        place="shop.Place",
    )
    schema = registry.Schema(json.dumps(order), "AVRO", [registry.SchemaReference("shop.Place", "shop.Place", 1)])
    event = {
        "coupon": None,
        "uuid": "avro",
        "timestamp": datetime(2026, 1, 5, 12, 0, 0, 250_000, timezone.utc),
        "properties": {"plan": "pro"},
        "items": [{"sku": "a", "price": Decimal("19.99")}, {"sku": "b", "price": Decimal("-0.05")}],
        "place": {"city": "Oslo"},
    }
    send("avro", AvroSerializer(client, schema, conf=settings), event)


def send_json():
    schema = {"title": "Order", "type": "object", "properties": {"uuid": {"type": "string"}}}
    event = {"uuid": "json", "timestamp": "2026-01-05T12:00:00.250Z", "properties": {"plan": "pro"}}
    send("json", JSONSerializer(json.dumps(schema), client, conf=settings), event)


def compile_protos(folder):
    """Also writes a message with a field of every type that a schema may import without a reference."""
    names = sorted(module.name for module in pkgutil.iter_modules(google.type.__path__))
    modules = [importlib.import_module(f"google.type.{name}") for name in names]
    modules += [meta_pb2, decimal_pb2, api_pb2, empty_pb2, field_mask_pb2, struct_pb2]
    known = {}

    def add(file):
        for dependency in file.dependencies:
            add(dependency)
        known[file.name] = file

    for module in modules:
        add(module.DESCRIPTOR)
    files = [descriptor_pb2.FileDescriptorProto.FromString(file.serialized_pb) for file in known.values()]
    (folder / "known.pb").write_bytes(descriptor_pb2.FileDescriptorSet(file=files).SerializeToString())

    types = [
        kind.full_name
        for file in known.values()
        for kind in [*file.message_types_by_name.values(), *file.enum_types_by_name.values()]
        if file.name != "google/protobuf/descriptor.proto" or kind.name == "FileDescriptorProto"
    ]
    imports = "".join(f'import "{name}";' for name in known)
    fields = "".join(f"{name} {name.replace('.', '_')} = {number};" for number, name in enumerate(types, 1))
    (folder / "known.proto").write_text(f'syntax = "proto3"; package shop; {imports} message Known {{ {fields} }}')

    output = Path(descriptor_set_file[0]) if descriptor_set_file else folder / "all.pb"
    own = ["place.proto", "order.proto", "legacy.proto", "modern.proto", "known.proto"]
    paths = [f"-I{HERE}", f"-I{folder}", f"--descriptor_set_in={folder / 'known.pb'}", f"--descriptor_set_out={output}"]
    if protoc.main(["protoc", *paths, "--include_imports", *own]) != 0:
        sys.exit("protoc failed.")
    for file in descriptor_pb2.FileDescriptorSet.FromString(output.read_bytes()).file:
        if file.name in own:
            descriptor_pool.Default().AddSerializedFile(file.SerializeToString())


def fill(message):
    """Sets every field, to a value that tells its number, so that a reader with a wrong name or number shows it."""
    for field in message.DESCRIPTOR.fields:
        if field.is_repeated:
            if field.type == field.TYPE_STRING:
                getattr(message, field.name).append(str(field.number))
        elif field.message_type:
            getattr(message, field.name).SetInParent()
            if field.message_type.name != "FileDescriptorProto":
                fill(getattr(message, field.name))
        elif field.enum_type:
            setattr(message, field.name, field.enum_type.values[-1].number)
        else:
            special = {field.TYPE_STRING: str(field.number), field.TYPE_BYTES: b"\x01", field.TYPE_BOOL: True}
            setattr(message, field.name, special.get(field.type, field.number))


def send_protobuf(name, type_name, event=None):
    kind = message_factory.GetMessageClass(descriptor_pool.Default().FindMessageTypeByName(type_name))
    message = json_format.ParseDict(event or {}, kind())
    if event is None:
        fill(message)
    send(name, ProtobufSerializer(kind, client, settings), message)
    if event is None:
        fields = message.ListFields()
        google_types = type(message)(**{field.name: value for field, value in fields if "google_type" in field.name})
        records[name]["sent"] = json_format.MessageToDict(google_types, preserving_proto_field_name=True)


send_avro()
send_json()
with tempfile.TemporaryDirectory() as scratch:
    compile_protos(Path(scratch))
send_protobuf("protobuf", "shop.Envelope.Order", json.loads((HERE / "order.json").read_text()))
send_protobuf("proto2", "shop.Legacy", {"uuid": "proto2", "line": [{"sku": "a"}], "counts": {"0": 0, "-7": 2}})
send_protobuf("edition", "shop.Modern", {"uuid": "edition", "part": {"sku": "a"}, "parts": {"x": {"sku": "b"}}})
send_protobuf("known", "shop.Known")
print(json.dumps(records))
