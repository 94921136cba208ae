//! Any bytes are either refused as SPIR-V, or compile on every back end.
#![no_main]

mod host;

use scoria_jit::{Backend, Tier, argument, assert_valid, build};
use scoria_shader::{BuiltIn, Error, ExecutionModel, Shader, Slot, words_of};

use crate::host::Host;

const HEADER_WORDS: usize = 5;
const OP_ENTRY_POINT: u16 = 15;
/// Those from the vertex to the compute model.
const MODELS: u32 = 6;

/// The model of the first `OpEntryPoint`, if the words before it are in order.
fn first_model(code: &[u32]) -> Option<ExecutionModel> {
    let mut rest = code.get(HEADER_WORDS..)?;
    loop {
        let first_word = *rest.first()?;
        let opcode = first_word as u16;
        let word_count = (first_word >> 16) as usize;
        if opcode == OP_ENTRY_POINT {
            return ExecutionModel::from_u32(*rest.get(1)? % MODELS);
        }
        rest = rest.get(word_count.max(1)..)?;
    }
}

fn compile(bytes: &[u8]) -> Result<(), Error> {
    let code = words_of(bytes)?;
    let model = first_model(&code).unwrap_or(ExecutionModel::GLCompute);
    let shader = Shader::new(&code, model, "main", &[(0, &[3, 0, 0, 0])])?;
    let (function, ()) = build(|| {
        let mut stage = Host { buffer_bytes: 0 };
        let mut resources = Host { buffer_bytes: 4096 };
        let outputs = shader.emit(&mut stage, &mut resources);
        // Stored, so that the code behind them is not dead.
        let slots = (0..8)
            .map(Slot::Generic)
            .chain([Slot::BuiltIn(BuiltIn::Position, 0)]);
        for word in slots.filter_map(|slot| outputs.get(slot)) {
            argument().store_vector(0, word);
        }
    });
    let backend = Backend::ALL[code.len() % Backend::ALL.len()];
    function.compile(backend, Tier::First, &mut assert_valid);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(compile(bytes)));
