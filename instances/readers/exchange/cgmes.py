"""The profiles of a CGMES model as XML, with each object gathered from all the profiles that describe it."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from wams.errors import InputError

_RDF = "{http://www.w3.org/1999/02/22-rdf-syntax-ns#}"


class Part(NamedTuple):
    """What one profile says about one object."""

    profile: int
    element: Element

    @property
    def defines(self) -> bool:
        return f"{_RDF}ID" in self.element.attrib

    @property
    def values(self) -> dict[str, str]:
        return {_name(child): (child.text or "").strip() or _identity(child) for child in self.element}


class Model:
    """Objects go by their ids, and properties by names like "Terminal.TopologicalNode"."""

    def __init__(self, path: Path, profiles: Iterable[bytes]) -> None:
        self.path = path
        self._contents = list(dict.fromkeys(profiles))  # a folder may hold a profile both zipped and unzipped
        try:
            self._roots = [ElementTree.fromstring(content) for content in self._contents]
        except (ElementTree.ParseError, LookupError, ValueError) as error:
            raise InputError(f"{path} is not readable XML ({error})") from None
        self._changed: set[int] = set()
        self._removed: set[Element] = set()
        self.parts: dict[str, list[Part]] = defaultdict(list)
        self.values: dict[str, dict[str, str]] = defaultdict(dict)
        for profile, root in enumerate(self._roots):
            for element in root:
                if _name(element) != "FullModel":
                    self._index(Part(profile, element))

    def _index(self, part: Part) -> None:
        uid = _identity(part.element)
        self.parts[uid].insert(0 if part.defines and not self.is_defined(uid) else len(self.parts[uid]), part)
        self.values[uid].update(part.values)

    def is_defined(self, uid: str) -> bool:
        return any(part.defines for part in self.parts.get(uid, ()))

    def kind(self, uid: str) -> str:
        return _name(self.parts[uid][0].element) if uid in self.parts else ""

    def name(self, uid: str) -> str:
        return self.get(uid, "IdentifiedObject.name") or uid

    def all(self, kind: str) -> list[str]:
        return [uid for uid in self.parts if self.kind(uid) == kind]

    def get(self, uid: str, name: str) -> str:
        return self.values.get(uid, {}).get(name, "")

    def boundary_nodes(self) -> set[str]:
        """Version 2.4 marks a node itself, and version 3 points at it."""
        found = {self.get(point, "BoundaryPoint.ConnectivityNode") for point in self.all("BoundaryPoint")}
        for kind in "ConnectivityNode", "TopologicalNode":
            found |= {uid for uid in self.all(kind) if self.get(uid, f"{kind}.boundaryPoint") == "true"}
        return (found | {self.get(uid, "ConnectivityNode.TopologicalNode") for uid in found}) - {""}

    def add(self, uid: str, kind: str, beside: str) -> None:
        """Define an object in the profile that defines the object `beside`."""
        profile, neighbour = self.parts[beside][0]
        element = ElementTree.SubElement(
            self._roots[profile], _tag(neighbour, kind), {f"{_RDF}ID": f"_{uid}"}
        )
        self._index(Part(profile, element))
        self._changed.add(profile)

    def put(self, uid: str, name: str, value: str, is_reference: bool = True) -> None:
        self.unset(uid, name)
        profile, element = self.parts[uid][0]
        child = ElementTree.SubElement(element, _tag(element, name))
        if is_reference:
            target = self.parts[value][0].element
            spelling = target.get(f"{_RDF}about") or f"#{target.get(f'{_RDF}ID')}"
            child.set(f"{_RDF}resource", spelling)
        else:
            child.text = value
        self.values[uid][name] = value
        self._changed.add(profile)

    def unset(self, uid: str, name: str) -> None:
        self.values[uid].pop(name, None)
        for profile, element in self.parts[uid]:
            for child in [child for child in element if _name(child) == name]:
                element.remove(child)
                self._changed.add(profile)

    def reclassify(self, uid: str, kind: str) -> None:
        for profile, element in self.parts[uid]:
            element.tag = _tag(element, kind)
            self._changed.add(profile)

    def remove_part(self, uid: str, part: Part) -> None:
        self.parts[uid].remove(part)
        self._removed.add(part.element)
        self._changed.add(part.profile)

    def remove(self, uids: Collection[str]) -> None:
        """Remove objects, and the references to them."""
        for uid in uids:
            for part in list(self.parts[uid]):
                self.remove_part(uid, part)
            del self.parts[uid], self.values[uid]
        for uid, parts in self.parts.items() if uids else ():
            references = (child for part in parts for child in part.element if child.attrib)
            for name in {_name(child) for child in references if _identity(child) in uids}:
                self.unset(uid, name)

    def profiles(self) -> list[bytes]:
        for profile in self._changed:
            root = self._roots[profile]
            root[:] = [element for element in root if element not in self._removed]
            self._contents[profile] = ElementTree.tostring(root, "utf-8")
        self._changed.clear()
        return self._contents


def _name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _tag(neighbour: Element, name: str) -> str:
    """`name` in the namespace of `neighbour`."""
    return neighbour.tag.removesuffix(_name(neighbour)) + name


def _identity(element: Element) -> str:
    """The value of rdf:ID, rdf:about or rdf:resource, without the prefixes that vary between them."""
    text = element.get(f"{_RDF}ID") or element.get(f"{_RDF}about") or element.get(f"{_RDF}resource") or ""
    return text.removeprefix("#").removeprefix("urn:uuid:").removeprefix("_")
