package evidence

func contains[T comparable](list []T, wanted T) bool {
	for _, item := range list {
		if item == wanted {
			return true
		}
	}
	return false
}

func containsAll[T comparable](list, wanted []T) bool {
	for _, item := range wanted {
		if !contains(list, item) {
			return false
		}
	}
	return true
}

func sameSet[T comparable](a, b []T) bool { return containsAll(a, b) && containsAll(b, a) }
