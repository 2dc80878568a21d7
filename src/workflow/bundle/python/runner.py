"""Runs one module of a bundle, in that module's folder. interpreter.ts is the other end.

Each message is a line of JSON, and the two ends take turns. After the setup, a request is
{check} or {eval}, and its reply {result} or {fault}. Before it replies a router may send
{call}, which is answered in the same way.
"""

import importlib.util
import json
import os
import sys
import threading

from runner_faults import Refusal, WatchedSettings, add_on_warnings, describe, rebuild
from runner_values import SharedState, pack, refill, to_json, unpack

UPSTREAM_CLASS = "AgentSpaceV1PolicyRule"


class Channel:
    """Takes stdin and stdout for itself, so that nothing a module or its children print can reach them."""

    def __init__(self):
        self.reader = os.fdopen(os.dup(0), "rb")
        self.writer = os.fdopen(os.dup(1), "wb")
        self.nothing = os.open(os.devnull, os.O_RDWR)
        os.dup2(self.nothing, 0)
        os.dup2(2, 1)
        self.limit = 0
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self.disown)

    def disown(self):
        # A forked worker that held the pipe open would hide this process's death.
        for file in (self.reader, self.writer):
            os.dup2(self.nothing, file.fileno(), inheritable=False)

    def receive(self):
        line = self.reader.readline()
        return json.loads(line) if line else None

    def send(self, message):
        line = json.dumps(message, separators=(",", ":")).encode() + b"\n"
        if len(line) > self.limit:
            raise Refusal(f"gave more than {self.limit} bytes of JSON. Write large data to a file, and pass its path")
        self.writer.write(b"\x1e" + line)
        self.writer.flush()


class Routed:
    """What a router finds in all_modules. The module itself is in another process."""

    def __init__(self, host, module):
        self._host = host
        self._module = module

    def eval(self, parameters, input_data, context=None):
        return self._host.call(self._module, [parameters, input_data, context])

    def __getattr__(self, name):
        raise AttributeError(f"A router can only call a module's eval, not use its {name!r}")


class Host:
    def __init__(self, channel, setup):
        manifest = json.loads(setup["manifest"])
        own = manifest["modules"][setup["id"]] or {}
        self.channel = channel
        self.setup = setup
        self.folder = os.getcwd()
        self.settings = own.get("settings") or {}
        self.parameters = own.get("parameters") or {}
        self.global_settings = WatchedSettings(manifest.get("globalSettings") or {})
        self.global_parameters = manifest.get("globalParameters") or {}
        self.state = SharedState()
        self.instance = None
        self.one_call = threading.Lock()

    def check(self, requirements):
        from runner_requirements import check_requirements

        warnings = check_requirements(requirements)
        self.load()
        with open(os.path.join(self.folder, "function.py"), encoding="utf-8", errors="replace") as file:
            warnings += add_on_warnings(file.read(), self.global_settings)
        return [f'Module "{self.setup["id"]}" {warning}.' for warning in warnings]

    def load(self):
        spec = importlib.util.spec_from_file_location("function", os.path.join(self.folder, "function.py"))
        module = sys.modules["function"] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        named = vars(module).items()
        classes = {name: each for name, each in named if isinstance(each, type) and hasattr(each, "eval")}
        if UPSTREAM_CLASS in classes:
            return classes[UPSTREAM_CLASS]
        found = {each for each in classes.values() if each.__module__ == "function"} or set(classes.values())
        leaves = [each for each in found if not any(each in other.__mro__[1:] for other in found)]
        if len(leaves) == 1:
            return leaves[0]
        if not leaves:
            raise Refusal("has no class with an eval method in its function.py")
        names = ", ".join(sorted(each.__name__ for each in leaves))
        raise Refusal(f"has several classes with an eval method: {names}. Name the one to run {UPSTREAM_CLASS}")

    def evaluate(self, request):
        is_routed = "arguments" in request
        if is_routed:
            arguments = unpack(request, "arguments")
            changes = [request.get("state", {})]
        else:
            earlier = request.get("earlier", [])
            outputs = {each["id"]: unpack(each["result"], "output") for each in earlier}
            arguments = [self.parameters, {**request.get("inputs", {}), "previous_outputs": outputs}, None]
            changes = [each["result"].get("state", {}) for each in earlier]
        given = to_json(arguments[1]) if is_routed else None
        self.prepare(changes)
        if self.setup["routes"] is not None:
            arguments.append({module: Routed(self, module) for module in self.setup["routes"]})

        output = self.instance.eval(*arguments)
        if not isinstance(output, dict):
            raise Refusal(f"returned {type(output).__name__} from eval, which must return a dict")
        result = pack("output", output, must_be_exact=self.setup["isOutput"])
        changed = self.state.changes()
        if changed:
            result["state"] = changed
        if is_routed and to_json(arguments[1]) != given:
            result["input_data"] = to_json(arguments[1])
        return result

    def prepare(self, changes):
        self.state.adopt(changes)
        if self.instance is not None:
            return
        shared = (self.global_settings, self.global_parameters, self.state.values)
        self.instance = self.load()(self.setup["name"], self.settings, self.parameters, *shared)
        # Upstream builds every module before it runs any, so a constructor never undoes what an eval has stored.
        self.state.adopt(changes)

    def call(self, module, arguments):
        with self.one_call:
            state = self.state.snapshot()
            self.channel.send({"call": {"module": module, "state": state, **pack("arguments", arguments)}})
            reply = self.channel.receive()
            if "fault" in reply:
                raise rebuild(reply["fault"])
            result = reply["result"]
            self.state.apply(result.get("state", {}))
            if "input_data" in result:
                refill(arguments[1], json.loads(result["input_data"]))
            return unpack(result, "output")


def limit_cpu(seconds):
    try:
        import resource
    except ImportError:  # Windows
        return
    _, ceiling = resource.getrlimit(resource.RLIMIT_CPU)
    # SIGXCPU comes at the first figure, and SIGKILL at the second for code that ignores it.
    limits = [each if ceiling == resource.RLIM_INFINITY else min(each, ceiling) for each in (seconds, seconds + 1)]
    resource.setrlimit(resource.RLIMIT_CPU, limits)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main():
    channel = Channel()
    setup = channel.receive()
    channel.limit = setup["messageBytes"]
    limit_cpu(setup["cpuSeconds"])
    host = Host(channel, setup)
    sys.path.insert(0, host.folder)
    status = 0
    for request in iter(channel.receive, None):
        try:
            result = host.check(request["check"]) if "check" in request else host.evaluate(request["eval"])
            channel.send({"result": result})
            status = 0
        except BaseException as error:
            fault = describe(error, setup["id"], host.folder, host.global_settings)
            print(fault["traceback"], file=sys.__stderr__, end="")
            channel.send({"fault": fault})
            status = 1
    return status


if __name__ == "__main__":
    sys.exit(main())
