//! Any bytes are either refused as SPIR-V, or compile on every back end.
#![no_main]

mod host;

use scoria_jit::{Backend, Tier, argument, assert_valid, build};
use scoria_shader::{BuiltIn, Error, ExecutionModel, Shader, Slot, words_of};

use crate::host::Host;

/// The model of the first `OpEntryPoint`, if the words before it are in order.
fn first_model(mut code: &[u32]) -> Option<ExecutionModel> {
    code = code.get(5..)?;
    while *code.first()? & 0xffff != 15 {
        code = code.get((code[0] as usize >> 16).max(1)..)?;
    }
    ExecutionModel::from_u32(*code.get(1)? % 6)
}

fn compile(bytes: &[u8]) -> Result<(), Error> {
    let code = words_of(bytes)?;
    let model = first_model(&code).unwrap_or(ExecutionModel::GLCompute);
    let shader = Shader::new(&code, model, "main", &[(0, &[3, 0, 0, 0])])?;
    let (function, ()) = build(|| {
        let outputs = shader.emit(&mut Host(0), &mut Host(4096));
        // Stored, so that the code behind them is not dead.
        let slots = (0..8)
            .map(Slot::Generic)
            .chain([Slot::BuiltIn(BuiltIn::Position, 0)]);
        for word in slots.filter_map(|slot| outputs.get(slot)) {
            argument().store_vector(0, word);
        }
    });
    function.compile(Backend::ALL[code.len() % 3], Tier::First, &mut assert_valid);
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| drop(compile(bytes)));
