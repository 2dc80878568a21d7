class Router:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        self.usual_words = global_parameters["words"]

    def eval(self, parameters, input_data, context, all_modules):
        text, limit = input_data["text"], int(input_data.get("words", self.usual_words))
        if len(text.split()) <= limit:
            return {"summary": text.strip(), "words": len(text.split())}

        ranked = all_modules["rank"].eval({}, {"text": text}, context)
        best = None
        fewest, most = 1, min(len(ranked["sentences"]), limit)
        while fewest <= most:
            count = (fewest + most) // 2
            draft = all_modules["compose"].eval({"count": count}, {"previous_outputs": {"rank": ranked}}, context)
            if draft["words"] <= limit:
                best, fewest = draft, count + 1
            else:
                most = count - 1
        if best is None:
            raise ValueError(f"the best sentence alone has more than {limit} words")
        return best
