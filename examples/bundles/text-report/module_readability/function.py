class Readability:
    def __init__(self, name, settings, parameters, global_settings, global_parameters, global_state):
        pass

    def eval(self, parameters, input_data, context):
        sentences = input_data["previous_outputs"]["split"]["sentences"]
        words = sum(len(sentence) for sentence in sentences)
        characters = sum(letter.isalnum() for sentence in sentences for word in sentence for letter in word)
        # The automated readability index, which is roughly a US school grade.
        grade = 4.71 * characters / words + 0.5 * words / len(sentences) - 21.43
        return {"words": words, "grade": round(grade, 1)}
