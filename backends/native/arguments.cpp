#include "arguments.hpp"

#include "convert.hpp"

namespace engine {

namespace {
bool number(PyObject* value, double& out) {
  if (PyFloat_Check(value)) return out = PyFloat_AS_DOUBLE(value), true;
  int overflow = 1;
  if (PyLong_Check(value)) out = double(PyLong_AsLongAndOverflow(value, &overflow));
  return !overflow;
}

// Stores a number, a list or tuple of numbers, or a flat numpy array of doubles, if it has exactly `count` entries.
bool store(PyObject* value, const int32_t* places, Py_ssize_t count, double* p) {
  if (count == 1 && number(value, p[places[0]])) return true;
  if (PyList_CheckExact(value) || PyTuple_CheckExact(value)) {
    if (PySequence_Fast_GET_SIZE(value) != count) return false;
    for (Py_ssize_t i = 0; i < count; ++i)
      if (!number(PySequence_Fast_GET_ITEM(value, i), p[places[i]])) return false;
    return true;
  }
  Py_buffer view;
  if (std::strcmp(Py_TYPE(value)->tp_name, "numpy.ndarray") != 0) return false;
  if (PyObject_GetBuffer(value, &view, PyBUF_RECORDS_RO) != 0) return PyErr_Clear(), false;
  const bool plain = view.ndim == 1 && view.shape[0] == count && std::strcmp(view.format, "d") == 0;
  for (Py_ssize_t i = 0; plain && i < count; ++i)
    std::memcpy(p + places[i], static_cast<const char*>(view.buf) + i * view.strides[0], sizeof(double));
  PyBuffer_Release(&view);
  return plain;
}
}  // namespace

Arguments::Arguments(nb::handle reader)
    : nx_(loaded<int>(reader.attr("nx"))),
      n_measured_(loaded<int>(reader.attr("n_measured"))),
      integer_(loaded<Ints>(reader.attr("integer"))),
      lower_(loaded<Vector>(reader.attr("lower"))),
      upper_(loaded<Vector>(reader.attr("upper"))),
      states_(names(reader.attr("states"))),
      parameters_(names(reader.attr("parameters"))) {
  for (size_t i = 0; i < lower_.size(); ++i) in_order_.push_back(int(i));
}

std::vector<Arguments::Name> Arguments::names(nb::handle source) {
  std::vector<Name> out;
  for (auto [key, places] : nb::cast<nb::dict>(source)) out.push_back({nb::borrow(key), loaded<Ints>(places)});
  return out;
}

bool Arguments::fill(PyObject* mapping, const std::vector<Name>& names, double* p) {
  if (size_t(PyDict_GET_SIZE(mapping)) != names.size()) return false;
  return std::all_of(names.begin(), names.end(), [&](const Name& name) {
    PyObject* value = PyDict_GetItem(mapping, name.key.ptr());
    return value && store(value, name.places.data(), name.places.size(), p);
  });
}

bool Arguments::read(nb::handle x0, nb::handle theta, nb::handle memory, double* p) const {
  const int n_p = int(lower_.size()), n_theta = n_p - 1 - nx_;
  const size_t memory_bytes = (nx_ - n_measured_) * sizeof(double);
  if (!PyByteArray_Check(memory.ptr()) || size_t(PyByteArray_GET_SIZE(memory.ptr())) != memory_bytes) return false;
  std::memcpy(p + n_measured_, PyByteArray_AS_STRING(memory.ptr()), memory_bytes);
  p[n_p - 1] = 1;
  const bool has_x0 = PyDict_CheckExact(x0.ptr()) ? fill(x0.ptr(), states_, p)
                                                  : store(x0.ptr(), in_order_.data(), n_measured_, p) ||
                                                        store(x0.ptr(), in_order_.data(), nx_, p);
  const bool has_theta = theta.is_none()                  ? n_theta == 0
                         : PyDict_CheckExact(theta.ptr()) ? fill(theta.ptr(), parameters_, p)
                                                          : store(theta.ptr(), in_order_.data() + nx_, n_theta, p);
  if (!has_x0 || !has_theta) return false;
  for (int i = 0; i < n_p; ++i) {
    if (!(lower_[i] <= p[i] && p[i] <= upper_[i])) return false;
    if (!integer_[i]) continue;
    if (std::abs(p[i] - std::round(p[i])) > 1e-9) return false;
    p[i] = std::round(p[i]);
  }
  return true;
}

}  // namespace engine
