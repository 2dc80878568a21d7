"""Says why a module failed, and names the package or the add-on that it lacks."""

import builtins
import os
import re
import sys
import traceback

KEPT_CHARACTERS = 4096
ADD_ON_KINDS = {
    "llm": "LLM",
    "inference": "LLM",
    "openai": "LLM",
    "webhook": "webhook",
    "callback": "callback",
    "addon": None,
}
ADD_ON_PACKAGES = {"addons", "addons_manager", "default_webhook", "dsl_executor", "openai_inference_api"}
ADD_ON_CALL = r"\b(?:invoke_(?:addon|webhook|callback|inference)|addons_manager|inference_service)\b.*"
ADD_ON_LOOKUP = r"""global_settings(?:\[|\.get\()\s*["']([^"']+)"""


class Refusal(Exception):
    """The runner's own complaint. Its text completes 'Module "x" ...'."""


class Lack(Refusal):
    """The machine is at fault, and not the bundle."""


class WatchedSettings(dict):
    """Upstream hands add-ons over in global_settings, so a key that was missed there may be one."""

    missed = ()

    def __missing__(self, key):
        self.note(key)
        raise KeyError(key)

    def get(self, key, default=None):
        if key not in self and default is None:
            self.note(key)
        return super().get(key, default)

    def note(self, key):
        if isinstance(key, str) and key not in self.missed:
            self.missed += (key,)


def name_add_ons(text, is_certain=False):
    """The add-ons that some code or a key speaks of, as a phrase, or None."""
    words = [re.sub("s$", "", word.lower()) for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", text)]
    kinds = dict.fromkeys(ADD_ON_KINDS[word] for word in words if word in ADD_ON_KINDS)
    if not kinds and not is_certain:
        return None
    named = " and ".join(kind for kind in kinds if kind)
    what = f"upstream's {named} add-on" if named else "an upstream add-on"
    return f"{what} ({text.strip()[:120]}), which this node does not have"


def add_on_warnings(code, settings):
    keys = [key for key in re.findall(ADD_ON_LOOKUP, code) if key not in settings]
    phrases = dict.fromkeys(name_add_ons(text) for text in keys + re.findall(ADD_ON_CALL, code))
    return [f"seems to ask for {phrase}" for phrase in phrases if phrase]


def install_advice(names):
    quoted = " ".join(name if re.fullmatch(r"[\w.=-]+", name) else "'" + name.replace("'", '"') + "'" for name in names)
    return f"{sys.executable} -m pip install {quoted}"


def lack_behind(error, line, settings):
    if isinstance(error, ModuleNotFoundError) and error.name:
        if error.name.split(".")[0] in ADD_ON_PACKAGES:
            return f"asks for {name_add_ons(line or error.name, is_certain=True)}"
        return f"imports {error.name}, which is not installed for {sys.executable}"
    suspects = []
    if isinstance(error, KeyError):
        for key in re.findall(r"""input_data\[["']([^"']+)["']\]""", line):
            if error.args == (key,):
                return f'reads the input "{key}", which it was not given'
        suspects = [key for key in settings.missed if key in error.args]
    elif isinstance(error, (AttributeError, TypeError, NameError)):
        # An add-on that was looked for with get() is None, and so is the context.
        suspects = [*settings.missed, line] if "NoneType" in str(error) else re.findall(ADD_ON_CALL, line)
    return next((f"asks for {phrase}" for phrase in map(name_add_ons, suspects) if phrase), None)


def describe(error, module, folder, settings):
    """The fault to report. `kind` and `text` let a router catch what a module raised."""
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.filename.startswith(folder + os.sep)]
    places = [(each.filename, each.lineno) for each in frames]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places.append((error.filename, error.lineno))
        text = error.msg
    where = f" ({os.path.relpath(places[-1][0], folder)}, line {places[-1][1]})" if places else ""
    lack = lack_behind(error, (frames[-1].line or "") if frames else "", settings)
    raised = f"raised {type(error).__name__}{': ' if text else ''}{text[:KEPT_CHARACTERS]}{where}"
    what = f"{text}{where}" if isinstance(error, Refusal) else f"{lack}. It {raised}" if lack else raised
    message = f'Module "{module}" {what}.'
    if hasattr(error, "routed_message"):
        message = f'{error.routed_message} Module "{module}" called it{where}.'
    kind = next(each for each in type(error).__mro__ if each.__module__ == "builtins")
    return {
        "message": message,
        "isLack": lack is not None or isinstance(error, Lack),
        "kind": kind.__name__,
        "text": (error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else text)[:KEPT_CHARACTERS],
        "traceback": "".join(traceback.format_exception(type(error), error, error.__traceback__))[-KEPT_CHARACTERS:],
    }


def rebuild(fault):
    """The exception for a router: of the nearest built-in class that takes a text alone."""
    kind = getattr(builtins, fault.get("kind", ""), RuntimeError)
    for each in kind.__mro__ if issubclass(kind, Exception) else [RuntimeError]:
        try:
            error = each(fault.get("text", fault["message"]))
        except TypeError:
            continue
        error.routed_message = fault["message"]
        return error
