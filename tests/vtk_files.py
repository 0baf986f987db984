"""Files as VTK opens and saves them."""

from vtkmodules.vtkIOGeometry import vtkTecplotReader
from vtkmodules.vtkIOLegacy import vtkDataSetReader, vtkDataSetWriter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader
from vtkmodules.vtkIOXML import (
    vtkXMLDataSetWriter,
    vtkXMLGenericDataObjectReader,
    vtkXMLMultiBlockDataReader,
    vtkXMLMultiBlockDataWriter,
)

READERS = {
    ".vtk": vtkDataSetReader,
    ".vts": vtkXMLGenericDataObjectReader,
    ".vtu": vtkXMLGenericDataObjectReader,
    ".vtm": vtkXMLMultiBlockDataReader,
    ".xdmf": vtkXdmfReader,
    ".tec": vtkTecplotReader,
}
WRITERS = {".vtk": vtkDataSetWriter, ".vtm": vtkXMLMultiBlockDataWriter}


def whole(path):
    reader = READERS[path.suffix]()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutputDataObject(0)


def parts(data):
    if not data.IsA("vtkMultiBlockDataSet"):
        return [data]
    return [data.GetBlock(number) for number in range(data.GetNumberOfBlocks())]


def in_vtk(path):
    return parts(whole(path))[0]


def saved(data, path, *settings):
    writer = WRITERS.get(path.suffix, vtkXMLDataSetWriter)()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    for setting in settings:
        getattr(writer, setting)()
    writer.Write()
    return path
