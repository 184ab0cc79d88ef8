' What the TL_ functions need to know about the Excel that is calling them.
Option Explicit
Option Private Module

Private replayed As Object
Private wizardReady As Boolean
Private wizardAttempts As Long

' Nothing when a macro calls.
Public Function TlCallingCell() As Object
    Set TlCallingCell = replayed
    If Not (replayed Is Nothing) Then Exit Function
    On Error Resume Next
    If TypeName(Application.Caller) = "Range" Then Set TlCallingCell = Application.Caller.Cells(1, 1)
End Function

Public Function TlCountsFrom1904() As Boolean
    Dim cell As Object
    Set cell = TlCallingCell()
    If Not (cell Is Nothing) Then
        TlCountsFrom1904 = cell.Worksheet.Parent.Date1904
    ElseIf Not (ActiveWorkbook Is Nothing) Then
        TlCountsFrom1904 = ActiveWorkbook.Date1904
    End If
End Function

' The wizard calls a function at every keystroke. It disables the toolbar, and works on the active cell.
Public Function TlInWizard() As Boolean
    Dim cell As Object
    On Error GoTo notKnown
    Set cell = TlCallingCell()
    If cell Is Nothing Then Exit Function
    If cell.Address(External:=True) <> ActiveCell.Address(External:=True) Then Exit Function
    TlInWizard = Not Application.CommandBars("Standard").Controls(1).Enabled
notKnown:
End Function

' Run a cell's formula again, as that cell, and discard the result.
Public Sub TlReplay(ByVal cell As Object)
    Dim outer As Object
    Set outer = replayed
    Set replayed = cell
    On Error Resume Next
    cell.Worksheet.Evaluate cell.Formula
    Set replayed = outer
End Sub

' Excel takes argument help only while a workbook is showing, which is after add-ins have loaded.
Public Sub TlPrepareWizard()
    If wizardReady Or wizardAttempts >= 3 Or ActiveWorkbook Is Nothing Then Exit Sub
    wizardAttempts = wizardAttempts + 1
    On Error GoTo finished
    TlDescribeFunctions
    wizardReady = True
finished:
    ThisWorkbook.Saved = True
End Sub

Public Sub TlDescribe(ByVal functionName As String, ByVal topic As String, ByVal summary As String, ByVal helps As Variant)
    Dim qualified As String
    qualified = "'" & ThisWorkbook.Name & "'!" & functionName
    If IsArray(helps) Then
        Application.MacroOptions Macro:=qualified, Description:=summary, Category:=topic, ArgumentDescriptions:=helps
    Else
        Application.MacroOptions Macro:=qualified, Description:=summary, Category:=topic
    End If
End Sub
