//! How a caller hands over its arguments, and the global variables that the callee names.

use scoria_jit::U32;
use spirv::{BuiltIn, Decoration, StorageClass};

use crate::alu::Words;
use crate::environment::{Binding, Heap};
use crate::error::{Result, malformed};
use crate::module::types::Kind;
use crate::module::{Id, Variable};
use crate::translate::memory::{Space, WorkgroupPart};
use crate::translate::pointers::{Place, Pointer};
use crate::translate::{Item, Translator};

/// Copying more would cost more than a call saves.
const MAX_COPIED_WORDS: u32 = 256;

/// One parameter or global variable, with nothing in it that belongs to the caller's routine.
#[derive(Clone, PartialEq, Eq)]
pub(super) struct Passed {
    pub id: Id,
    pub ty: Id,
    pub way: Way,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Way {
    Value,
    Copied {
        comes_back: bool,
    },
    /// A pointer to one image or sampler.
    Descriptor {
        binding: Binding,
        index: u32,
    },
    /// A global variable that is bound to descriptors.
    Bound,
    PushConstants,
    Table {
        start: *const u32,
        size: u32,
    },
    Workgroup(WorkgroupPart),
    Heap(Heap),
}

#[derive(Default)]
pub(super) struct Arguments {
    pub passed: Vec<Passed>,
    /// One for each of `passed`.
    items: Vec<Item>,
}

fn way_of(pointer: &Pointer, class: StorageClass) -> Option<Way> {
    match (pointer, class) {
        (Pointer::Cells(_), StorageClass::Input) => Some(Way::Copied { comes_back: false }),
        (
            Pointer::Cells(_) | Pointer::Private(_),
            StorageClass::Function | StorageClass::Private,
        ) => Some(Way::Copied { comes_back: true }),
        (Pointer::Descriptor(descriptor), StorageClass::UniformConstant) => Some(Way::Descriptor {
            binding: descriptor.handle.binding,
            index: descriptor.handle.index.as_constant()?,
        }),
        _ => None,
    }
}

fn way_of_global(pointer: &Pointer, class: StorageClass) -> Option<Way> {
    let Pointer::Memory(memory) = pointer else {
        let is_bound = matches!(pointer, Pointer::Descriptor(_));
        return if is_bound {
            Some(Way::Bound)
        } else {
            way_of(pointer, class)
        };
    };
    match memory.space {
        Space::Buffer { .. } => Some(Way::Bound),
        Space::PushConstants => Some(Way::PushConstants),
        Space::Table { start, size } => Some(Way::Table { start, size }),
        Space::Workgroup(part) => Some(Way::Workgroup(part)),
        Space::Heap(heap) => Some(Way::Heap(heap)),
        Space::Range(_) | Space::Address(_) => None,
    }
}

impl Arguments {
    /// Two copies of one variable would not see each other's writes.
    fn has_aliases(&self) -> bool {
        let mut earlier: Vec<&Pointer> = Vec::new();
        for item in &self.items {
            if let Item::Pointer { pointer, .. } = item {
                if earlier
                    .iter()
                    .any(|other| other.shares_variable_with(pointer))
                {
                    return true;
                }
                earlier.push(pointer);
            }
        }
        false
    }
}

impl Translator<'_> {
    /// Gives `None` if the function is not shared, or if something cannot be passed.
    pub(super) fn arguments_for(
        &self,
        function: Id,
        result_type: Id,
        items: &[Item],
    ) -> Result<Option<Arguments>> {
        let Some(globals) = self.module.sharing.get(&function) else {
            return Ok(None);
        };
        let parameters = &self.module.function(function)?.parameters;
        let result = self.module.ty(result_type)?;
        let is_symbolic = matches!(
            result.kind,
            Kind::Pointer(_) | Kind::Image(_) | Kind::SampledImage(_)
        );
        if is_symbolic || parameters.len() != items.len() {
            return Ok(None);
        }
        let mut arguments = Arguments::default();
        for (&id, item) in parameters.iter().zip(items) {
            let Some(passed) = self.pass(id, item, way_of)? else {
                return Ok(None);
            };
            arguments.passed.push(passed);
            arguments.items.push(item.clone());
        }
        // One that is left out stops the callee's translation, if it really names it.
        for &id in globals {
            // This input changes when the callee demotes.
            let built_in = self.module.decorations.of(id).get(Decoration::BuiltIn);
            if built_in != Some(BuiltIn::HelperInvocation as u32)
                && let Some(item) = self.items.get(&id)
                && let Some(passed) = self.pass(id, item, way_of_global)?
            {
                arguments.passed.push(passed);
                arguments.items.push(item.clone());
            }
        }
        let mut words = result.words;
        for passed in &arguments.passed {
            words = words.saturating_add(self.words_of(passed)?);
        }
        Ok((words <= MAX_COPIED_WORDS && !arguments.has_aliases()).then_some(arguments))
    }

    fn pass(
        &self,
        id: Id,
        item: &Item,
        way_of: fn(&Pointer, StorageClass) -> Option<Way>,
    ) -> Result<Option<Passed>> {
        let (ty, way) = match item {
            Item::Value(operand) => (operand.ty, Some(Way::Value)),
            Item::Pointer {
                pointer_type,
                pointer,
            } => {
                let class = self.module.pointer_type(*pointer_type)?.class;
                (*pointer_type, way_of(pointer, class))
            }
            Item::Opaque(opaque) => (opaque.ty, None),
        };
        Ok(way.map(|way| Passed { id, ty, way }))
    }

    pub(super) fn words_of(&self, passed: &Passed) -> Result<u32> {
        let ty = match passed.way {
            Way::Value => passed.ty,
            Way::Copied { .. } => self.module.pointee(passed.ty)?,
            _ => return Ok(0),
        };
        Ok(self.module.ty(ty)?.words)
    }

    pub(super) fn global(&self, id: Id) -> Result<&Variable> {
        let found = self.module.globals.iter().find(|global| global.id == id);
        found.ok_or_else(|| malformed!("%{id} is not a global variable"))
    }

    fn copied_place(&self, passed: &Passed, item: &Item) -> Result<Option<Place>> {
        let (Way::Copied { .. }, Item::Pointer { pointer, .. }) = (passed.way, item) else {
            return Ok(None);
        };
        Ok(Some(Place {
            ty: self.module.pointee(passed.ty)?,
            pointer: pointer.clone(),
        }))
    }

    pub(super) fn copy_in(&mut self, arguments: &Arguments) -> Result<Vec<U32>> {
        let mut operands = Vec::new();
        for (passed, item) in arguments.passed.iter().zip(&arguments.items) {
            if let Item::Value(operand) = item {
                operands.extend(&operand.words);
            } else if let Some(place) = self.copied_place(passed, item)? {
                operands.extend(self.load(&place)?);
            }
        }
        Ok(operands)
    }

    /// Returns the words that are left, which are the function's result.
    pub(super) fn copy_out(&mut self, arguments: &Arguments, mut words: &[U32]) -> Result<Words> {
        for (passed, item) in arguments.passed.iter().zip(&arguments.items) {
            if passed.way == (Way::Copied { comes_back: true })
                && let Some(place) = self.copied_place(passed, item)?
                && let Some(own) = words.split_off(..self.words_of(passed)? as usize)
            {
                self.store(&place, own)?;
            }
        }
        Ok(words.into())
    }
}
