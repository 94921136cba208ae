//! Shaders so large that their functions are compiled once and called.

use scoria_tests::Resource;

use crate::support::{assert_pixels, dispatch, gpu, in_child, shade};

const ROUNDS: u32 = 40;
const CALLS: u32 = 80;
const TABLE: [u32; 4] = [3, 1_000_003, 77, 12_345];

/// `mix_in` has a value, a variable that it changes, a private global, a buffer and a branch that
/// lanes disagree on. `twice` calls it in turn. `ending` is a statement near its end.
fn functions(ending: &str) -> String {
    let round = |index| format!("state = state * {} + (state >> 7 ^ salt);", 2 * index + 3);
    let rounds: String = (0..ROUNDS).map(round).collect();
    format!(
        "layout(binding = 0) readonly buffer Table {{ uint table[4]; }};
        uint calls = 0;
        uint mix_in(inout uint state, uint salt) {{
            {rounds}
            calls++;
            {ending}
            if (state % 3 == 0) return table[state >> 30];
            state ^= calls;
            return 1;
        }}
        uint twice(inout uint state) {{
            uint first = mix_in(state, 9);
            return first + mix_in(state, state);
        }}"
    )
}

fn body() -> String {
    let call = |index| format!("if (state % 5 != 0) sum += mix_in(state, {index}); else state++;");
    let calls: String = (0..CALLS).map(call).collect();
    format!("uint sum = 0; {calls} sum += twice(state);")
}

#[derive(Default)]
struct Model {
    state: u32,
    calls: u32,
    sum: u32,
    /// The states that `ending` saw.
    seen: Vec<u32>,
}

impl Model {
    fn mix_in(&mut self, salt: u32) {
        for index in 0..ROUNDS {
            let mixed = (self.state >> 7) ^ salt;
            self.state = self.state.wrapping_mul(2 * index + 3).wrapping_add(mixed);
        }
        self.calls += 1;
        self.seen.push(self.state);
        if self.state.is_multiple_of(3) {
            self.sum += TABLE[self.state as usize >> 30];
        } else {
            self.state ^= self.calls;
            self.sum += 1;
        }
    }

    fn run(state: u32) -> Model {
        let mut model = Model {
            state,
            ..Model::default()
        };
        for index in 0..CALLS {
            if model.state.is_multiple_of(5) {
                model.state += 1;
            } else {
                model.mix_in(index);
            }
        }
        model.mix_in(9);
        model.mix_in(model.state);
        model
    }
}

fn run_kernel(ending: &str) {
    let gpu = gpu(&[]);
    let source = format!(
        "layout(local_size_x = 40) in;
        layout(binding = 1) writeonly buffer Results {{ uvec4 results[]; }};
        {}
        void main() {{
            uint state = gl_GlobalInvocationID.x;
            {}
            results[gl_GlobalInvocationID.x] = uvec4(state, sum, calls, 0);
        }}",
        functions(ending),
        body()
    );
    let results = gpu.buffer(&[[0_u32; 4]; 80]);
    let resources = [gpu.buffer(&TABLE), results].map(Resource::Storage);
    dispatch(&gpu, &source, &resources, [2, 1, 1]);
    let expected = (0..80).map(Model::run);
    let expected = Vec::from_iter(expected.map(|model| [model.state, model.sum, model.calls, 0]));
    assert_eq!(results.read::<[u32; 4]>(), expected);
}

#[test]
fn a_function_with_many_calls_is_compiled_once() {
    let log = in_child(&[("SCORIA_LOG", "debug")], || run_kernel(""));
    let (_, rest) = log.split_once("compiled compute shader: ").expect(&log);
    let bytes: u32 = rest.split(' ').next().unwrap().parse().unwrap();
    // Inlined, each round would take four instructions of at least five bytes.
    assert!(bytes < CALLS * ROUNDS * 20, "{log}");
}

#[test]
fn a_function_that_needs_its_stage_is_inlined() {
    run_kernel("if (calls > 1000) barrier();");
}

#[test]
fn a_shared_function_may_discard() {
    let source = format!(
        "{}
        void main() {{
            uint state = uint(gl_FragCoord.x) + 8 * uint(gl_FragCoord.y);
            {}
            result = vec4(state & 0xffff, sum & 0xffff, calls, 1);
        }}",
        functions("if (state % 97 == 0) discard;"),
        body()
    );
    let gpu = gpu(&[]);
    let pixels = shade(
        &gpu,
        [8, 8],
        &source,
        &[Resource::Storage(gpu.buffer(&TABLE))],
    );
    let discarded = pixels.iter().filter(|pixel| pixel[3] == 0.0).count();
    assert!((8..56).contains(&discarded));
    assert_pixels(&pixels, [8, 8], |x, y| {
        let model = Model::run(x + 8 * y);
        if model.seen.iter().any(|state| state.is_multiple_of(97)) {
            return [0.0; 4];
        }
        [model.state & 0xffff, model.sum & 0xffff, model.calls, 1].map(|word| word as f32)
    });
}
