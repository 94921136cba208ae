// STEP changes x, and may read y and z, the random constant k, and the count of steps so far, `turn`. Each value
// feeds the others, so no step can be dropped or leave the loop, yet neighbouring steps can overlap.
// STEP is a macro, so it cannot name a vector's component as .x, .y or .z.
void main() {
    T a = SEED(seeds[OWNER * 5]);
    T b = SEED(seeds[OWNER * 5 + 1]);
    T c = SEED(seeds[OWNER * 5 + 2]);
    T d = SEED(seeds[OWNER * 5 + 3]);
    T k = SEED(seeds[OWNER * 5 + 4]);
    BEFORE
    for (uint first = 0; first < rounds * 8; first += 8) {
        STEP(a, b, c, first)
        STEP(b, c, d, (first + 1))
        STEP(c, d, a, (first + 2))
        STEP(d, a, b, (first + 3))
        STEP(a, b, c, (first + 4))
        STEP(b, c, d, (first + 5))
        STEP(c, d, a, (first + 6))
        STEP(d, a, b, (first + 7))
    }
    AFTER
    T total = a + b + c + d;
    results[invocation] = RESULT(total);
}
