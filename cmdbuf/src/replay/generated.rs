//! Interprets device-generated commands. Nothing is prepared beforehand, since reading them costs no more than that.

use ash::vk;
use scoria_kernel::PUSH_CONSTANT_BYTES;
use scoria_runtime::Region;

use super::Replayer;
use crate::command::{Indirect, index_buffer};
use crate::generated::{Bindable, DrawKind, Generated, PushTarget, Token};
use crate::state::StateChange;

/// Direct3D's numbers for the formats of indices.
const DXGI_R8_UINT: u32 = 62;
const DXGI_R16_UINT: u32 = 57;

fn index_type(word: u32, has_dxgi_format: bool) -> vk::IndexType {
    match word {
        _ if !has_dxgi_format => vk::IndexType::from_raw(word.cast_signed()),
        DXGI_R8_UINT => vk::IndexType::UINT8_KHR,
        DXGI_R16_UINT => vk::IndexType::UINT16,
        _ => vk::IndexType::UINT32,
    }
}

/// The data of most tokens is an address and two words.
fn address_and_words(data: Region) -> (u64, [u32; 2]) {
    (data.read(0), data.read(size_of::<u64>()))
}

impl Replayer {
    pub(super) fn execute_generated(&mut self, generated: &Generated) {
        let given = generated.count.map_or(u32::MAX, |memory| memory.read(0));
        let layout = &generated.layout;
        for index in 0..given.min(generated.most_sequences) {
            let sequence = generated
                .sequences
                .from(index as usize * layout.stride as usize);
            if sequence.is_empty() || self.renderer.engine().context.is_abandoned() {
                break;
            }
            for &(token, offset) in &layout.tokens {
                self.token(token, sequence.from(offset as usize), index, generated);
            }
        }
    }

    fn token(&mut self, token: Token, data: Region, sequence: u32, generated: &Generated) {
        match token {
            Token::Bind(count) => {
                for position in 0..count as usize {
                    let index = data.read(position * size_of::<u32>());
                    let set = generated.execution_set.as_ref();
                    self.bind_entry(set.and_then(|set| set.get(index)));
                }
            }
            Token::Push(target) => self.push(target, &data.read::<[u8; PUSH_CONSTANT_BYTES]>(0)),
            Token::PushSequenceIndex(target) => self.push(target, &sequence.to_ne_bytes()),
            Token::IndexBuffer { has_dxgi_format } => {
                let (address, [size, format]) = address_and_words(data);
                let memory = self.addresses.range(address, size.into());
                self.state.index_buffer = index_buffer(memory, index_type(format, has_dxgi_format));
            }
            Token::VertexBuffer(binding) => {
                let (address, [size, stride]) = address_and_words(data);
                let memory = self.addresses.range(address, size.into());
                self.state.bind_vertex_buffer(binding, memory);
                self.state.set(&StateChange::VertexStride(binding, stride));
            }
            Token::Draw(kind) => self.draw_from(kind, data, 0),
            Token::Draws(kind) => self.draw_several(kind, data, generated.most_draws),
            Token::Dispatch => self.dispatch([0; 3], data.read(0)),
        }
    }

    /// An index that names nothing leaves the shaders as they are.
    fn bind_entry(&mut self, entry: Option<Bindable>) {
        match entry {
            Some(Bindable::Pipeline(pipeline)) => self.state.bind_generated_pipeline(pipeline),
            Some(Bindable::Shader(stage, program)) => self.state.bind_shader(stage, Some(program)),
            None => {}
        }
    }

    fn push(&mut self, target: PushTarget, bytes: &[u8]) {
        let bytes = &bytes[..bytes.len().min(target.size as usize)];
        self.state
            .push_constants(target.stages, target.offset as usize, bytes);
    }

    fn draw_several(&mut self, kind: DrawKind, data: Region, most: u32) {
        let (address, [stride, count]) = address_and_words(data);
        self.draw_indirect(&Indirect {
            parameters: self.addresses.from(address),
            stride,
            most: count.min(most),
            count: None,
            kind,
        });
    }
}
